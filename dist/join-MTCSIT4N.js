import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r}from"./chunk-EQN4IRBB.js";import"./chunk-YY3VROBK.js";import"./chunk-E6USYXRX.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";export{o as join,r as withoutSigners};
