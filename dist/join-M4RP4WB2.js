import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r}from"./chunk-JT4T4YB6.js";import"./chunk-D5A3OFMI.js";import"./chunk-H5RQHC52.js";import"./chunk-KDDMYA5U.js";import"./chunk-OZEJ642M.js";export{o as join,r as withoutSigners};
