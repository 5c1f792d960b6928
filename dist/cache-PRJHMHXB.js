import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-I2VCC25I.js";import"./chunk-OIM2TGVL.js";import"./chunk-HZP3N6V3.js";import"./chunk-6ZVZKPEQ.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
