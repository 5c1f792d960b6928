import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-NJULBUAC.js";import"./chunk-KDDYP4DF.js";import"./chunk-2EDS72VN.js";import"./chunk-L764PVCL.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
