import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-KHUZ54E4.js";import"./chunk-HN2OYRHP.js";import"./chunk-BMCEQ5A6.js";import"./chunk-6FOJBUZF.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
