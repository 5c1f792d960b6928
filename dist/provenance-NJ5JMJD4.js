import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-SSFPYMXV.js";import"./chunk-OF23RVYO.js";import"./chunk-PXDJBANX.js";import"./chunk-UOXT7H5H.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
