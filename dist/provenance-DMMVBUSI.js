import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-WTGRAXIY.js";import"./chunk-D5A3OFMI.js";import"./chunk-H5RQHC52.js";import"./chunk-KDDMYA5U.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
