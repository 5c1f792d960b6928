import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-WUBILA4G.js";import"./chunk-PBJNB7OR.js";import"./chunk-EAMXAVWD.js";import"./chunk-GIHSRZA5.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
