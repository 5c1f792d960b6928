import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o}from"./chunk-24OTQFO3.js";import"./chunk-PBJNB7OR.js";import"./chunk-EAMXAVWD.js";import"./chunk-GIHSRZA5.js";import"./chunk-OZEJ642M.js";export{o as afterWaiting};
