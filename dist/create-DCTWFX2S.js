import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{Dc as o}from"./chunk-HN2OYRHP.js";import"./chunk-BMCEQ5A6.js";import"./chunk-6FOJBUZF.js";import"./chunk-OZEJ642M.js";export{o as create};
