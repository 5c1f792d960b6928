import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-JWPAVQUA.js";import"./chunk-PBJNB7OR.js";import"./chunk-EAMXAVWD.js";import"./chunk-GIHSRZA5.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
