import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{g as o,h as r}from"./chunk-WI7LE2QG.js";import"./chunk-ACIPUXPD.js";import"./chunk-LVXH4ED5.js";import"./chunk-Y6FJLLLV.js";import"./chunk-5WJ2C6OS.js";import"./chunk-OZEJ642M.js";export{r as buildkitProvenance,o as provenanceIn};
