import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-FMNTTWUF.js";import"./chunk-IPFA3KZP.js";import"./chunk-AKVUY5KB.js";import"./chunk-J6XW2QJI.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
