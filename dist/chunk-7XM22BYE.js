import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as n}from"./chunk-LVXH4ED5.js";import{e}from"./chunk-OZEJ642M.js";var r=e(n(),1);function s({codec:o,level:i}){let t=o==="gzip"?32:i<=3?7:i<=6?3:1;return Math.min((0,r.availableParallelism)(),t)}function m(o){process.env.UV_THREADPOOL_SIZE??=String(s(o)+1)}export{s as a,m as b};
