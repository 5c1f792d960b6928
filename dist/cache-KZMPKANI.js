import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-MZ6N42A2.js";import"./chunk-TULS7DVO.js";import"./chunk-S5N4K6MQ.js";import"./chunk-NGM7MHO6.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
