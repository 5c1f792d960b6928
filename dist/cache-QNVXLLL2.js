import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-TKFVFTAO.js";import"./chunk-D5A3OFMI.js";import"./chunk-H5RQHC52.js";import"./chunk-KDDMYA5U.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
