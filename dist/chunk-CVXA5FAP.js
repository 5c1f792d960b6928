import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as c,c as o}from"./chunk-OZEJ642M.js";var r=o((b,t)=>{var e=c("node:module");t.exports=typeof e=="object"?Object.create(e):e});export{r as a};
