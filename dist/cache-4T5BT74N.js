import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r,c as m}from"./chunk-A35MOGCT.js";import"./chunk-KNPQ2JM2.js";import"./chunk-QZU6QVQ2.js";import"./chunk-AZVONBIT.js";import"./chunk-OZEJ642M.js";export{m as Cache,o as cacheFormat,r as outdated};
