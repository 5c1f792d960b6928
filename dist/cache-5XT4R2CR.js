import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-AFXRQIZT.js";import"./chunk-ACIPUXPD.js";import"./chunk-LVXH4ED5.js";import"./chunk-Y6FJLLLV.js";import"./chunk-5WJ2C6OS.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
