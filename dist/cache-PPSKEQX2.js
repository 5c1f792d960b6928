import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-F3CXLY3V.js";import"./chunk-NXJMQKHW.js";import"./chunk-SSMLMGF6.js";import"./chunk-YVIBU4IX.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
