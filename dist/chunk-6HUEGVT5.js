import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{Na as i,Ra as n,ab as e,nb as p}from"./chunk-6ZVZKPEQ.js";function m(o){try{let t=p(o.replace(/\{-?\w+\}/g,"any"));return"repository"in t?[e(t.repository)]:t.kind==="file"?[t.path]:[]}catch{return[]}}function O({repository:o,tags:t,images:s,commentKey:a,group:f}){let c=[o,t.filter(r=>/[:/\\]/.test(r)),s.map(({location:r})=>r)],[l=[...f?.keys()??[]].join(`
`)]=c.flat().flatMap(m);return i(n(a??l)).slice(0,16)}export{O as a};
