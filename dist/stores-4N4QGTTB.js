import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{ma as o,na as r}from"./chunk-WR6ZHPVB.js";import"./chunk-BR7NB4DJ.js";import"./chunk-L7WFL7GX.js";import"./chunk-OZEJ642M.js";export{o as Stores,r as openRepository};
