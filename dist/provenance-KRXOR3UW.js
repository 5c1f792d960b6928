import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-NUPRFTSI.js";import"./chunk-P3RP36MI.js";import"./chunk-BSEEIWVI.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
