import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{yc as o}from"./chunk-IPFA3KZP.js";import"./chunk-AKVUY5KB.js";import"./chunk-J6XW2QJI.js";import"./chunk-OZEJ642M.js";export{o as create};
