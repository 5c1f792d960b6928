import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{pc as o}from"./chunk-KDDYP4DF.js";import"./chunk-2EDS72VN.js";import"./chunk-L764PVCL.js";import"./chunk-OZEJ642M.js";export{o as allRules};
