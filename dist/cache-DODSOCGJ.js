import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-GWYOAXLM.js";import"./chunk-WR6ZHPVB.js";import"./chunk-BR7NB4DJ.js";import"./chunk-L7WFL7GX.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
