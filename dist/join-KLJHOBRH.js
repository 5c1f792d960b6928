import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r}from"./chunk-CRN5BM4N.js";import"./chunk-5QNBCOAL.js";import"./chunk-SRKSYTYW.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";export{o as join,r as withoutSigners};
