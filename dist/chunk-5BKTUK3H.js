import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as e,c as r}from"./chunk-OZEJ642M.js";var p=r((s,i)=>{i.exports=e("node:fs")});var q=r((t,o)=>{o.exports=e("node:path")});export{p as a,q as b};
