import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{nd as o}from"./chunk-OIM2TGVL.js";import"./chunk-HZP3N6V3.js";import"./chunk-6ZVZKPEQ.js";import"./chunk-OZEJ642M.js";export{o as create};
