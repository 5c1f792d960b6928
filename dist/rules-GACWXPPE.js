import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{sc as o}from"./chunk-22HCFRST.js";import"./chunk-7MI2DU3M.js";import"./chunk-PPLMW6FU.js";import"./chunk-OZEJ642M.js";export{o as allRules};
