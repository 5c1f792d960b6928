import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r}from"./chunk-QTWVWBC7.js";import"./chunk-PBJNB7OR.js";import"./chunk-EAMXAVWD.js";import"./chunk-GIHSRZA5.js";import"./chunk-OZEJ642M.js";export{o as join,r as withoutSigners};
