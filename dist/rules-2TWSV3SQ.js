import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{ac as o}from"./chunk-TULS7DVO.js";import"./chunk-S5N4K6MQ.js";import"./chunk-NGM7MHO6.js";import"./chunk-OZEJ642M.js";export{o as allRules};
