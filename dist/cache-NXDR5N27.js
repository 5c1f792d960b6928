import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-USKWMSEL.js";import"./chunk-EYB3PJ6V.js";import"./chunk-KAFX4AI4.js";import"./chunk-LIOG5DW6.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
