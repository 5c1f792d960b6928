import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-GJUX4CZQ.js";import"./chunk-22HCFRST.js";import"./chunk-7MI2DU3M.js";import"./chunk-PPLMW6FU.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
