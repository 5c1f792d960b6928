import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-3YVQ7GQT.js";import"./chunk-22HCFRST.js";import"./chunk-7MI2DU3M.js";import"./chunk-PPLMW6FU.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
