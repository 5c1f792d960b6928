import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{sc as o}from"./chunk-PBJNB7OR.js";import"./chunk-EAMXAVWD.js";import"./chunk-GIHSRZA5.js";import"./chunk-OZEJ642M.js";export{o as allRules};
