import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r}from"./chunk-3EKNOKS4.js";import"./chunk-BOG2O6KF.js";import"./chunk-ADMEQIEZ.js";import"./chunk-37T5M3NW.js";import"./chunk-D7A5QG6G.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";export{r as Cache,o as cacheFormat};
