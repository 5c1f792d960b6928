import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-3P3CRVF5.js";import"./chunk-MXBBCVUE.js";import"./chunk-E6USYXRX.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
