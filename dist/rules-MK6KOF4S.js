import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{sc as o}from"./chunk-D5A3OFMI.js";import"./chunk-H5RQHC52.js";import"./chunk-KDDMYA5U.js";import"./chunk-OZEJ642M.js";export{o as allRules};
