import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-FHYB37QV.js";import"./chunk-KDDYP4DF.js";import"./chunk-2EDS72VN.js";import"./chunk-L764PVCL.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
