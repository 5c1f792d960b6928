import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o}from"./chunk-TCJBADNL.js";import"./chunk-OF23RVYO.js";import"./chunk-PXDJBANX.js";import"./chunk-UOXT7H5H.js";import"./chunk-OZEJ642M.js";export{o as afterWaiting};
