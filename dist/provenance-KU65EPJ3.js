import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-QO3LWGRE.js";import"./chunk-KNPQ2JM2.js";import"./chunk-QZU6QVQ2.js";import"./chunk-AZVONBIT.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
