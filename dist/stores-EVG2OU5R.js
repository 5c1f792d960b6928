import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{ma as o,na as r}from"./chunk-PBJNB7OR.js";import"./chunk-EAMXAVWD.js";import"./chunk-GIHSRZA5.js";import"./chunk-OZEJ642M.js";export{o as Stores,r as openRepository};
