import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r}from"./chunk-SNXO65KI.js";import"./chunk-HN2OYRHP.js";import"./chunk-BMCEQ5A6.js";import"./chunk-6FOJBUZF.js";import"./chunk-OZEJ642M.js";export{o as join,r as withoutSigners};
