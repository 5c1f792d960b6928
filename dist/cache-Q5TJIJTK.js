import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r}from"./chunk-IJL3OG5N.js";import"./chunk-YEMTSZ74.js";import"./chunk-ADMEQIEZ.js";import"./chunk-3BSAKEP5.js";import"./chunk-D7A5QG6G.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";export{r as Cache,o as cacheFormat};
