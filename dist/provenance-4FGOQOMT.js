import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-ROR5L2YE.js";import"./chunk-TTB2PEHE.js";import"./chunk-SRKSYTYW.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
