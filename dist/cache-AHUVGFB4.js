import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-2XXT3GBV.js";import"./chunk-OF23RVYO.js";import"./chunk-PXDJBANX.js";import"./chunk-UOXT7H5H.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
