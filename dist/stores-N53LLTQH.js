import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{ma as o,na as r}from"./chunk-OF23RVYO.js";import"./chunk-PXDJBANX.js";import"./chunk-UOXT7H5H.js";import"./chunk-OZEJ642M.js";export{o as Stores,r as openRepository};
