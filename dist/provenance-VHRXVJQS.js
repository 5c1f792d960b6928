import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-65AMC43U.js";import"./chunk-WR6ZHPVB.js";import"./chunk-BR7NB4DJ.js";import"./chunk-L7WFL7GX.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
