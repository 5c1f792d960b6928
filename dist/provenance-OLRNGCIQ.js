import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-YF7B5PXB.js";import"./chunk-NXJMQKHW.js";import"./chunk-SSMLMGF6.js";import"./chunk-YVIBU4IX.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
