import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-XO5JZFRG.js";import"./chunk-IPFA3KZP.js";import"./chunk-AKVUY5KB.js";import"./chunk-J6XW2QJI.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
