import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r}from"./chunk-53OO7ST4.js";import"./chunk-NXJMQKHW.js";import"./chunk-SSMLMGF6.js";import"./chunk-YVIBU4IX.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";export{o as join,r as withoutSigners};
