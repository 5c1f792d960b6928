import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-CH5N5YWG.js";import"./chunk-HN2OYRHP.js";import"./chunk-BMCEQ5A6.js";import"./chunk-6FOJBUZF.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
