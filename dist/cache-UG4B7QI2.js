import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r}from"./chunk-HMNGQEM6.js";import"./chunk-WRJOVC66.js";import"./chunk-L2EHOIK5.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";export{r as Cache,o as cacheFormat};
